import { type Signal, signal } from '@preact/signals';
import { recall, remember } from './storage.js';

export type Theme = 'light' | 'dark';

/** The system's theme, until the user chooses one. */
export function themeSignal(): Signal<Theme> {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const wanted = (): Theme => {
    const chosen = recall('localStorage', 'theme');
    return chosen === 'light' || chosen === 'dark' ? chosen : system.matches ? 'dark' : 'light';
  };
  const theme = signal(wanted());
  system.addEventListener('change', () => (theme.value = wanted()));
  theme.subscribe((value) => (document.documentElement.dataset.theme = value));
  return theme;
}

export function switchTheme(theme: Signal<Theme>): void {
  theme.value = theme.value === 'dark' ? 'light' : 'dark';
  remember('localStorage', 'theme', theme.value);
}
