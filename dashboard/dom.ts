export type Child = Node | string | false | undefined | readonly Child[];
export type Attributes = Record<string, string | number | boolean | undefined>;

/** Builds an element from `tag.class.class`. Strings become text nodes: nothing here ever parses HTML. */
export function html(selector: string, attributes: Attributes = {}, ...children: Child[]): Element {
  return build("http://www.w3.org/1999/xhtml", selector, attributes, children);
}

export function svg(selector: string, attributes: Attributes = {}, ...children: Child[]): Element {
  return build("http://www.w3.org/2000/svg", selector, attributes, children);
}

/** Makes `target` look like `source` with the fewest changes, so that selections, scrolling and animations last. */
export function update(target: Node, source: Node): void {
  if (target.nodeName !== source.nodeName) return (target as ChildNode).replaceWith(source);
  if (!(target instanceof Element && source instanceof Element)) {
    if (target.nodeValue !== source.nodeValue) target.nodeValue = source.nodeValue;
    return;
  }
  for (const name of target.getAttributeNames()) {
    // Whether a <details> is open is the reader's choice.
    if (!source.hasAttribute(name) && name !== "open") target.removeAttribute(name);
  }
  for (const { name, value } of source.attributes) {
    if (target.getAttribute(name) !== value) setAttribute(target, name, value);
  }
  const [present, wanted] = [[...target.childNodes], [...source.childNodes]];
  for (const [index, child] of wanted.entries()) {
    if (present[index]) update(present[index], child);
    else target.append(child);
  }
  for (const extra of present.slice(wanted.length)) extra.remove();
}

function build(namespace: string, selector: string, attributes: Attributes, children: Child[]): Element {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElementNS(namespace, tag);
  const all: Attributes = {
    ...attributes,
    class: [...classes, attributes.class].filter(Boolean).join(" ") || undefined,
  };
  for (const [name, value] of Object.entries(all)) {
    if (value !== undefined && value !== false) setAttribute(element, name, String(value));
  }
  for (const child of (children as unknown[]).flat(Infinity) as (Node | string | false | undefined)[]) {
    if (child) element.append(child);
  }
  return element;
}

function setAttribute(element: Element, name: string, value: string): void {
  // The content security policy forbids the style attribute, but not the property.
  if (name === "style") (element as HTMLElement).style.cssText = value;
  else element.setAttribute(name, value);
}
