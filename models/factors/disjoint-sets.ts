/** The root of a node's tree in a forest given as each node's parent. It halves the path on the way. */
export function rootOf(parents: Int32Array | number[], node: number): number {
  while (parents[node] !== node) node = parents[node] = parents[parents[node]];
  return node;
}
