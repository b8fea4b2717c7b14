// Copies or prints an invitation.

const link = document.getElementById("link");
const copied = document.getElementById("copied");

document.getElementById("copy").addEventListener("click", async () => {
  getSelection().selectAllChildren(link);
  try {
    await navigator.clipboard.writeText(link.textContent);
    copied.textContent = "Copied.";
  } catch {
    copied.textContent = "The link is selected. Copy it with Ctrl+C."; // there is no clipboard over plain HTTP
  }
});
document.getElementById("print").addEventListener("click", () => print());
