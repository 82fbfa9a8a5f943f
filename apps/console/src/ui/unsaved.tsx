import { useEffect, type ReactNode } from 'react';
import { useBlocker } from 'react-router';
import { Dialog } from './dialog.tsx';

/** The state of a navigation that is meant to leave the edits behind. */
export const DONE = { done: true };

/** Asks before edits are lost, for as long as it is drawn. */
export function Unsaved(): ReactNode {
  const { reset, proceed } = useBlocker(({ nextLocation }) => !(nextLocation.state as typeof DONE | null)?.done);
  useEffect(() => {
    const warn = (event: Event): void => event.preventDefault();
    addEventListener('beforeunload', warn);
    return () => removeEventListener('beforeunload', warn);
  }, []);
  if (!reset) return null;
  return (
    <Dialog title="Discard your changes?" onClose={reset}>
      <p>They have not been saved.</p>
      <div className="row end">
        <button type="button" onClick={reset}>
          Keep editing
        </button>
        <button type="button" className="danger" onClick={proceed}>
          Discard
        </button>
      </div>
    </Dialog>
  );
}
