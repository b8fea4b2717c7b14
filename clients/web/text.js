// Interface text, in the reader's language. /app/text.js, Django's catalogue, has run before any module.

const filled = (text, values) => text.replace(/%\((\w+)\)s/g, (whole, name) => values[name] ?? whole);

/** For `Intl`: the browser's own variant of the page's language, such as en-GB, if it has one. */
export const locale =
  navigator.languages.find((own) => own.split("-")[0] === document.documentElement.lang.split("-")[0]) ??
  (document.documentElement.lang || undefined);

/** `text` may hold `%(name)s`, for `values.name`. */
export function gettext(text, values = {}) {
  return filled(globalThis.django?.gettext(text) ?? text, values);
}

/** `%(count)s` is filled in without being given. */
export function ngettext(one, many, count, values = {}) {
  const text = globalThis.django?.ngettext(one, many, count) ?? (count === 1 ? one : many);
  return filled(text, { count: count.toLocaleString(locale), ...values });
}
