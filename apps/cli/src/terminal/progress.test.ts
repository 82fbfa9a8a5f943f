import { expect, onTestFinished, test, vi } from 'vitest';
import { Progress } from './progress.ts';

test('progress is reported on standard error, once the work has lasted a while', () => {
  vi.useFakeTimers();
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => void (vi.useRealTimers(), write.mockRestore()));
  const progress = new Progress('Exported');
  progress.update(1, 4000);
  vi.advanceTimersByTime(2000);
  progress.update(1000, 4000);
  progress.update(1001, 4000);
  expect(write.mock.calls).toEqual([[expect.stringContaining('Exported 1,000 events of 4,000 (25%)')]]);
});
