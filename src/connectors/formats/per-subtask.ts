/** Builds something for a format when it is first needed, and keeps it outside the format, which must stay shippable. */
export function perSubtask<Format extends object, Built, Extra extends unknown[]>(
  build: (format: Format, ...extra: Extra) => Built,
): (format: Format, ...extra: Extra) => Built {
  const built = new WeakMap<Format, Built>();
  return (format, ...extra) => {
    let value = built.get(format);
    if (value === undefined) built.set(format, (value = build(format, ...extra)));
    return value;
  };
}
