import { Component, type ReactNode } from 'react';
import { Failure } from '../ui/states.tsx';

/** Keeps a screen that fails to draw, or whose script an upgrade has replaced, from blanking the console. */
export class Boundary extends Component<{ children: ReactNode }, { error?: Error }> {
  override state: { error?: Error } = {};

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    return error ? (
      <Failure error={new Error(`This screen failed: ${error.message}`)} retry={() => location.reload()} />
    ) : (
      this.props.children
    );
  }
}
