/** `sievecast/react`. docs/client.md is the manual. */
import { useEffect, useRef, useState } from 'react';
import { Binding, CONNECTING, type SievecastOptions, type SievecastState } from './binding.js';

export type { SievecastOptions, SievecastState };

/**
 * Connects while the component is mounted, and follows its options by value. It renders again when the view or the
 * connection changes, and never for a frame: draw those in `onFrame`.
 */
export function useSievecast(url: string | URL, options: SievecastOptions = {}): SievecastState {
  const [state, setState] = useState(CONNECTING);
  const latest = useRef(options);
  const binding = useRef<Binding | undefined>(undefined);
  const address = String(url);
  // A connection cannot sign out, so it is replaced when the credentials come or go.
  const isAnonymous = options.credentials === undefined;

  useEffect(() => {
    latest.current = options;
    binding.current?.update(options);
  });

  useEffect(() => {
    const mine = (binding.current = new Binding(address, latest.current, setState));
    return () => {
      mine.close();
      setState(CONNECTING);
    };
  }, [address, isAnonymous]);

  return state;
}
