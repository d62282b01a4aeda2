/** The error that `promise` rejects with. It is a failure if there is none. */
export function rejection(promise) {
  return promise.then(
    () => Promise.reject(new Error("Expected a rejection.")),
    (error) => error,
  );
}
