// A search box for any site, where this tag stands:
// <script src="https://SERVICE/_static/widget.js" data-key="READ KEY" defer></script>
(() => {
  const script = document.currentScript, service = new URL(script.src);
  // A site's settings can often list a script, but give it no attributes.
  const options = { ...Object.fromEntries(service.searchParams), ...script.dataset };

  async function start() {
    const host = document.createElement("mathbridge-search");
    const target = options.target && document.querySelector(options.target);
    if (options.target && !target) console.warn(`mathbridge: nothing on this page is ${options.target}`);
    if (target) target.prepend(host);
    else if (script.closest("body") && !options.target) script.after(host);
    else document.body.prepend(host);
    (await import(new URL("box.js", service))).fill(host, options);
  }

  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", start);
  else start();
})();
