// Fetches this page again while it is in view, and swaps its content. What is open stays open.
const stale = document.getElementById("stale");
let updated = new Date();
async function refresh() {
  const response = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(10000) });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const main = page.querySelector("main");
  if (!response.ok || !main) throw new Error("not the page");
  const open = new Set([...document.querySelectorAll("details[open]")].map(it => it.dataset.id));
  main.querySelectorAll("details").forEach(it => it.open = open.has(it.dataset.id));
  document.querySelector("main").replaceWith(main);
  document.title = page.title;
  updated = new Date();
  stale.hidden = true;
}
function outdated(why) {
  stale.textContent = `${why} This is how things stood at ${updated.toLocaleTimeString()}.`;
  stale.hidden = false;
}
(async () => {
  for (;;) {
    await new Promise(resolve => setTimeout(resolve, 2000));
    if (!getSelection().isCollapsed) {
      if (new Date() - updated > 20000) outdated("Paused while text is selected.");
    } else if (!document.hidden) {
      await refresh().catch(() => outdated("The program does not answer."));
    }
  }
})();
