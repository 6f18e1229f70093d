// Light or dark: as the system has it, until the button or `?theme=` says otherwise.

import { byId } from "./dom.js";

const systemDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

const isDark = () => (root.dataset.theme ? root.dataset.theme === "dark" : systemDark.matches);

/** `remember(theme)` hears of each choice. */
export function offerThemes(theme, remember) {
  const label = () => (byId("theme").textContent = isDark() ? "Light" : "Dark");
  if (theme === "light" || theme === "dark") root.dataset.theme = theme;
  systemDark.onchange = label;
  byId("theme").onclick = () => {
    root.dataset.theme = isDark() ? "light" : "dark";
    remember(root.dataset.theme);
    label();
  };
  label();
}
