import { Component, type ComponentClass, type FunctionComponent, type JSX } from 'preact';

/**
 * Draws a component again only when one of its props is another value. Keeping its element in `useMemo` would do
 * that too, but an element holds on to the tree that it was first in, and two such can chain every past tree.
 */
export function pure<Props extends object>(Inner: FunctionComponent<Props>): ComponentClass<Props> {
  return class extends Component<Props> {
    override shouldComponentUpdate(next: Props): boolean {
      return (Object.keys(next) as (keyof Props)[]).some(
        (name) => next[name] !== (this.props as Props)[name],
      );
    }
    override render(): JSX.Element {
      return <Inner {...this.props} />;
    }
  };
}
