import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  { languageOptions: { ecmaVersion: 2022, globals: globals.browser } },
  { files: ["app/web/static/theme.js"], languageOptions: { sourceType: "script" } },
];
