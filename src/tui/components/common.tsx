import { Text, type TextProps } from 'ink';
import { createContext, type ReactElement, useContext } from 'react';
import type { TerminalSize } from '../../transport/transport.js';
import type { Controls } from '../input/controls.js';
import type { AppState } from '../state/app-state.js';

export interface AppScope {
  /** Components only read it. They are all rendered again after every change. */
  readonly state: AppState;
  readonly controls: Controls;
  readonly size: TerminalSize;
}

export const AppContext = createContext<AppScope | undefined>(undefined);

export function useAppScope(): AppScope {
  const scope = useContext(AppContext);
  if (!scope) throw new Error('this component must be inside App');
  return scope;
}

/** One row, cut where it is too long. Like any `Text` it passes control sequences on, so clean a host's text first. */
export function Line(props: TextProps): ReactElement {
  return <Text wrap="truncate" {...props} />;
}
