/** Units of work by priority: a binary heap that knows where each unit is. */
export interface Agenda {
  /** Adds to a unit's priority. */
  raise(unit: number, amount: number): void;
  /** The unit of highest priority. There must be one. */
  first(): number;
  /** Its priority, or 0 without units. */
  highest(): number;
  /** Sets a unit's priority to 0. */
  clear(unit: number): void;
  /** Gives every unit the same priority. */
  fill(priority: number): void;
  /** All that it remembers. */
  readonly arrays: readonly (Float64Array | Int32Array)[];
}

/** Every unit starts with infinite priority. */
export function createAgenda(size: number): Agenda {
  const priorities = new Float64Array(size).fill(Infinity);
  const units = new Int32Array(size).map((_, place) => place);
  const places = units.slice();

  function put(place: number, unit: number, priority: number): void {
    priorities[place] = priority;
    units[place] = unit;
    places[unit] = place;
  }

  return {
    raise(unit, amount) {
      let place = places[unit];
      const priority = priorities[place] + amount;
      while (place > 0) {
        const parent = (place - 1) >> 1;
        if (priorities[parent] >= priority) break;
        put(place, units[parent], priorities[parent]);
        place = parent;
      }
      put(place, unit, priority);
    },
    clear(unit) {
      let place = places[unit];
      for (let child = 2 * place + 1; child < size; child = 2 * place + 1) {
        if (child + 1 < size && priorities[child + 1] > priorities[child]) child++;
        if (priorities[child] === 0) break;
        put(place, units[child], priorities[child]);
        place = child;
      }
      put(place, unit, 0);
    },
    first: () => units[0],
    highest: () => (size > 0 ? priorities[0] : 0),
    fill: (priority) => void priorities.fill(priority),
    arrays: [priorities, units, places],
  };
}
