/** Given each node's parents, a path from parent to child that ends where it starts, if there is one. */
export function findCycle(parents: readonly (readonly number[])[]): number[] | undefined {
  const [OPEN, DONE] = [1, 2];
  const marks = new Uint8Array(parents.length);
  const next = new Int32Array(parents.length);
  for (let start = 0; start < parents.length; start++) {
    const path = marks[start] ? [] : [start];
    while (path.length > 0) {
      const node = path[path.length - 1];
      marks[node] = OPEN;
      if (next[node] === parents[node].length) {
        marks[node] = DONE;
        path.pop();
        continue;
      }
      const parent = parents[node][next[node]++];
      if (marks[parent] === OPEN) return [parent, ...path.slice(path.indexOf(parent)).reverse()];
      if (marks[parent] !== DONE) path.push(parent);
    }
  }
  return undefined;
}
