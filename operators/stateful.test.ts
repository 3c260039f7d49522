import { range, take, tap } from 'rxjs';
import { expect, test } from 'vitest';
import { stateful } from './stateful.js';

test('a subscriber that leaves stops a synchronous source', () => {
  let sent = 0;
  range(0, 1000)
    .pipe(
      tap(() => sent++),
      stateful(() => ({ push: (input: number) => [input], flush: () => [] })),
      take(3),
    )
    .subscribe();
  expect(sent).toBeLessThan(5);
});
