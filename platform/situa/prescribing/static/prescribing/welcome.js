// A second tap would find the link used up by the first, whose answer the browser would then throw away.

const RETRY_AFTER_MS = 10_000;
const form = document.getElementById("welcome");
form.addEventListener("submit", () => {
  const button = form.querySelector("button");
  button.disabled = true;
  setTimeout(() => (button.disabled = false), RETRY_AFTER_MS);
});
