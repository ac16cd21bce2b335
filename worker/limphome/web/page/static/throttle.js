// Keeps a burst of events from becoming a burst of requests.

/** Wraps async `work` so that it never overlaps itself. Calls during a run cause one more, after a pause. */
export function throttled(work, pauseMs) {
  let isRunning = false;
  let isRequested = false;
  return async () => {
    isRequested = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isRequested) {
        isRequested = false;
        await work();
        if (isRequested) await new Promise((resolve) => setTimeout(resolve, pauseMs));
      }
    } finally {
      isRunning = false;
    }
  };
}
