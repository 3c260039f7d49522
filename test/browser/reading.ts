import type { Page } from 'playwright-core';
import { expect } from 'vitest';

/** Waits on the text of the first element that a selector finds: `await textOf(page, 'h2').toBe('Hall')`. */
export function textOf(page: Page, selector: string) {
  return expect.poll(async () => (await page.locator(selector).allTextContents())[0] ?? '', {
    timeout: 20_000,
  });
}

export const momentOf = (page: Page) => page.locator('time.moment').getAttribute('datetime');
export const shownMoment = (page: Page) => expect.poll(() => momentOf(page), { timeout: 20_000 });
export const figure = (title: string): string => `dt:text-is("${title}") + dd`;
