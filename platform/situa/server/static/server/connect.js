// Carries the secret of the demo's invitation on to the secure address.
const open = document.getElementById("open");
if (location.hash) open.href = new URL(open.dataset.invitation + location.hash, open.href);
