/** A password or key. It travels with the job, but prints as `******` wherever its holder is logged. */
export class Secret {
  constructor(private readonly text: string) {}

  reveal(): string {
    return this.text;
  }

  toString(): string {
    return "******";
  }

  toJSON(): string {
    return this.toString();
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.toString();
  }
}
