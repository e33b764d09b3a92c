// Swaps in only what has changed, so that a playing video is left alone.
function merge(list, fresh) {
  const wanted = [...fresh.children].map((item) => {
    const old = document.getElementById(item.id);
    return old && old.outerHTML === item.outerHTML ? old : item;
  });
  [...list.children].filter((item) => !wanted.includes(item)).forEach((item) => item.remove());
  wanted.forEach((item, at) => list.children[at] === item || list.insertBefore(item, list.children[at]));
}

async function refresh() {
  const offline = document.getElementById("offline");
  try {
    const page = new DOMParser().parseFromString(await (await fetch("/")).text(), "text/html");
    for (const id of ["troubles", "shots", "workers"]) merge(document.getElementById(id), page.getElementById(id));
    offline.hidden = true;
  } catch {
    offline.hidden = false;
  }
  setTimeout(refresh, 2000);
}

setTimeout(refresh, 2000);
