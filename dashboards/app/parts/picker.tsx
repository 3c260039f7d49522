import type { JSX } from 'preact';
import { useId, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { useKeys } from '../data/hooks.js';
import { countText } from '../numbers.js';
import { Icon } from './icon.js';

export interface Option {
  readonly text: string;
  readonly detail?: string;
}

const MOST_SHOWN = 50;
const plain = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** A search box over a list of any length. */
export function Picker<Each extends Option>(props: {
  label: string;
  icon: 'search' | 'site';
  options: readonly Each[];
  /** Shown while nothing is typed. */
  chosen?: string;
  /** Whether `/` leads here. */
  shortcut?: boolean;
  /** Makes a last option of what is typed, where the list is not whole. */
  other?(typed: string): Each;
  onPick(option: Each): void;
}): JSX.Element {
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState<string>();
  const [active, setActive] = useState(0);
  const open = typed !== undefined;
  const texts = useMemo(
    () => (open ? props.options.map(({ text, detail = '' }) => plain(`${text} ${detail}`)) : []),
    [props.options, open],
  );
  const matches = useMemo(() => {
    const words = plain(typed ?? '')
      .trim()
      .split(/\s+/);
    const start = words.join(' ');
    const rank = (text: string): number =>
      text.startsWith(`${start} `) ? 0 : text.startsWith(start) ? 1 : 2;
    return texts
      .flatMap((text, at) => (words.every((word) => text.includes(word)) ? [at] : []))
      .sort((a, b) => rank(texts[a]) - rank(texts[b]))
      .map((at) => props.options[at]);
  }, [texts, typed]);
  const shown = matches.slice(0, MOST_SHOWN);
  if (props.other && typed && !shown.some(({ text }) => text === typed)) shown.push(props.other(typed));

  useKeys(({ key }) => {
    if (!props.shortcut || key !== '/') return false;
    input.current?.focus();
    return true;
  });
  useLayoutEffect(() => {
    document.getElementById(`${id}-${active}`)?.scrollIntoView({ block: 'nearest' });
  }, [active]);

  const type = (text: string): void => {
    setTyped(text);
    setActive(0);
  };
  const pick = (option: Each): void => {
    setTyped(undefined);
    // Gives the page its keys back, and puts a phone's keyboard away.
    input.current?.blur();
    props.onPick(option);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move && !open) type('');
    else if (move) setActive((active + move + shown.length) % Math.max(1, shown.length));
    else if (event.key === 'Enter' && shown[active]) pick(shown[active]);
    else if (event.key === 'Escape' && open) setTyped(undefined);
    else if (event.key === 'Escape') input.current?.blur();
    else return;
    event.preventDefault();
  };

  return (
    <div class={`picker ${props.chosen ? 'chosen' : ''}`}>
      <Icon name={props.icon} />
      <input
        ref={input}
        role="combobox"
        aria-label={props.chosen ? `${props.label}: ${props.chosen}` : props.label}
        aria-expanded={shown.length > 0}
        aria-controls={id}
        aria-autocomplete="list"
        aria-activedescendant={shown[active] && `${id}-${active}`}
        autocomplete="off"
        spellcheck={false}
        placeholder={props.chosen ?? props.label}
        value={typed ?? ''}
        onInput={(event) => type(event.currentTarget.value)}
        onClick={() => type(typed ?? '')}
        onBlur={() => setTyped(undefined)}
        onKeyDown={onKeyDown}
      />
      {props.shortcut && !open && <kbd aria-hidden="true">/</kbd>}
      <div class="popup" hidden={!open} onMouseDown={(event) => event.preventDefault()}>
        <ul id={id} role="listbox" aria-label={props.label} tabIndex={-1}>
          {shown.map((option, at) => (
            <li
              key={at}
              id={`${id}-${at}`}
              role="option"
              aria-selected={at === active}
              onClick={() => pick(option)}
            >
              <span class="clip">{option.text}</span>
              <span class="muted clip">{option.detail}</span>
            </li>
          ))}
        </ul>
        {shown.length === 0 && <p role="status">Nothing matches.</p>}
        {matches.length > MOST_SHOWN && (
          <p>{countText(matches.length - MOST_SHOWN)} more. Type to narrow the list.</p>
        )}
      </div>
    </div>
  );
}
