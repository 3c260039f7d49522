import { expect, test } from 'vitest';
import { scratchFiles } from '../../test/scratch-files.js';
import { openStore } from './store.js';

const folder = scratchFiles().folder();

test("the latest board of each operator and site outlives the process, and goes with its operator's state", () => {
  const named = (operator, site, time) => ({ operator, board: { site, time } });
  let store = openStore({ folder, retention: 0 });
  store.commit({
    states: [],
    results: [],
    boards: [named('a', 'x', 1), named('a', 'y', 2), named('b', 'x', 3)],
  });
  store.commit({ states: [], results: [], boards: [named('a', 'x', 4)] });
  store.close();

  store = openStore({ folder, retention: 0 });
  expect([store.boardSites('a'), store.load('x')]).toEqual([['x', 'y'], []]);
  expect(store.board('a', 'x')).toEqual({ site: 'x', time: 4 });
  store.commit({ dropped: ['a'], states: [], results: [] });
  expect([store.boardSites('a'), store.boardSites('b')]).toEqual([[], ['x']]);
  store.close();
});
