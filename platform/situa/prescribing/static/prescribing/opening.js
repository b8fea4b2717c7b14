// Posts the secret that follows the link's #, so that it is in no address that a server sees.

function open() {
  if (!location.hash) return;
  const form = document.getElementById("opening");
  form.elements.link.value = location.hash;
  history.replaceState(null, "", location.pathname);
  form.submit();
}
addEventListener("hashchange", open);
open();
