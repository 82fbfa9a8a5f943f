import type { ReactNode } from 'react';

export function applyTheme(): void {
  document.documentElement.dataset.theme = localStorage.getItem('theme') ?? 'system';
}

export function ThemeChoice(): ReactNode {
  const choose = (theme: string): void => {
    localStorage.setItem('theme', theme);
    applyTheme();
  };
  return (
    <select
      aria-label="Theme"
      defaultValue={document.documentElement.dataset.theme}
      onChange={({ target }) => choose(target.value)}
    >
      <option value="system">System</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}
