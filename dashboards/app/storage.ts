// A browser may deny storage, as in a private window. Then nothing is remembered.
type Place = 'localStorage' | 'sessionStorage';

export function recall(place: Place, name: string): string | undefined {
  try {
    return window[place].getItem(`tallyflow.${name}`) ?? undefined;
  } catch {
    return undefined;
  }
}

export function remember(place: Place, name: string, value: string): void {
  try {
    window[place].setItem(`tallyflow.${name}`, value);
  } catch {
    // The value still holds until the page is closed.
  }
}
