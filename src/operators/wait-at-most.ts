/** Waits for something that has been told to stop and may not listen. How it ends is of no interest. */
export function waitAtMost(stopping: unknown, milliseconds: number): Promise<void> {
  return new Promise((resolve) => {
    const timeout = setTimeout(resolve, milliseconds);
    const done = () => resolve(clearTimeout(timeout));
    Promise.resolve(stopping).then(done, done);
  });
}
