import type { Touch } from "./touches.js";

/** Hears what was written elsewhere. Without `touches`, anything may have been. */
export type InvalidationListener = (touches?: readonly Touch[]) => void;

/** Carries invalidations between processes. While it is disconnected, the cache is bypassed. */
export interface InvalidationBus {
  /** Whether it is hearing others' writes right now. */
  readonly connected: boolean;
  /** The listener is held weakly. It is called without touches whenever `connected` changes. */
  subscribe(listener: InvalidationListener): void;
  /** Tells every listener but `sender`, in this process and others. Never throws. */
  publish(touches: readonly Touch[], sender: InvalidationListener): void;
  /** Sends what is left to send, then disconnects for good. */
  close(): Promise<void>;
}
