import cluster from 'node:cluster';
import type { Settings } from '../settings/settings.ts';
import { startServer } from '../start.ts';
import { startWorkers } from './primary.ts';
import { startWorker } from './worker.ts';

/** Serves from this process, or from as many as the settings ask for. */
export function startServing(settings: Settings, stopSignal: Promise<void>): Promise<{ stop(): Promise<void> }> {
  if (settings.workers === 1) return startServer(settings);
  return cluster.isPrimary ? startWorkers(settings, stopSignal) : startWorker(settings);
}
