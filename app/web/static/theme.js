// Light or dark. This runs before the page is drawn, so that a dark page never flashes white.

{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const systemTheme = () => (system.matches ? "dark" : "light");
  const root = document.documentElement;

  // A browser that is set to keep nothing refuses all use of its storage.
  /**
   * @template T
   * @param {(storage: Storage) => T} use
   */
  const withStorage = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };

  /** @param {string | null} theme */
  const apply = (theme) => {
    root.dataset.theme = theme ?? systemTheme();
    dispatchEvent(new Event("themechange"));
  };
  const applyStored = () => apply(withStorage((storage) => storage.getItem("theme")));

  system.addEventListener("change", applyStored);
  addEventListener("click", ({ target }) => {
    if (!(target instanceof Element) || !target.closest("#theme")) return;
    const theme = root.dataset.theme === "dark" ? "light" : "dark";
    withStorage((storage) =>
      theme === systemTheme() ? storage.removeItem("theme") : storage.setItem("theme", theme),
    );
    apply(theme);
  });
  applyStored();
}
