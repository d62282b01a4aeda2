// A tuple is an array. These names let code ported from Java keep its types and its `Tuple2.of(a, b)`.

import { countOf } from "../../errors/count-of.js";
import { FlinkError } from "../../errors/flink-error.js";

/** Makes tuples of `N` fields, with or without `new`. */
export interface TupleFactory<N extends number> {
  of<T extends unknown[] & { length: N }>(...fields: T): T;
  new <T extends unknown[] & { length: N }>(...fields: T): T;
}

function factory<N extends number>(arity: N): TupleFactory<N> {
  function of(...fields: unknown[]): unknown[] {
    if (fields.length === arity) return fields;
    throw new FlinkError(`Tuple${arity} takes ${countOf(arity, "field")}, but got ${fields.length}.`);
  }
  return Object.assign(of, { of }) as never;
}

/** An array of 0 fields. */
export type Tuple0 = [];
export const Tuple0 = factory(0);

/** An array of 1 field. */
export type Tuple1<A> = [A];
export const Tuple1 = factory(1);

/** An array of 2 fields. */
export type Tuple2<A, B> = [A, B];
export const Tuple2: TupleFactory<2> & { of<A, B>(f0: A, f1: B): [A, B] } = factory(2);

/** An array of 3 fields. */
export type Tuple3<A, B, C> = [A, B, C];
export const Tuple3: TupleFactory<3> & { of<A, B, C>(f0: A, f1: B, f2: C): [A, B, C] } = factory(3);

/** An array of 4 fields. */
export type Tuple4<A, B, C, D> = [A, B, C, D];
export const Tuple4 = factory(4);

/** An array of 5 fields. */
export type Tuple5<A, B, C, D, E> = [A, B, C, D, E];
export const Tuple5 = factory(5);

/** An array of 6 fields. */
export type Tuple6<A, B, C, D, E, F> = [A, B, C, D, E, F];
export const Tuple6 = factory(6);

/** An array of 7 fields. */
export type Tuple7<A, B, C, D, E, F, G> = [A, B, C, D, E, F, G];
export const Tuple7 = factory(7);

/** An array of 8 fields. */
export type Tuple8<A, B, C, D, E, F, G, H> = [A, B, C, D, E, F, G, H];
export const Tuple8 = factory(8);

/** An array of 9 fields. */
export type Tuple9<A, B, C, D, E, F, G, H, I> = [A, B, C, D, E, F, G, H, I];
export const Tuple9 = factory(9);

/** An array of 10 fields. */
export type Tuple10<A, B, C, D, E, F, G, H, I, J> = [A, B, C, D, E, F, G, H, I, J];
export const Tuple10 = factory(10);

/** An array of 11 fields. */
export type Tuple11<A, B, C, D, E, F, G, H, I, J, K> = [A, B, C, D, E, F, G, H, I, J, K];
export const Tuple11 = factory(11);

/** An array of 12 fields. */
// oxfmt-ignore
export type Tuple12<A, B, C, D, E, F, G, H, I, J, K, L> = [A, B, C, D, E, F, G, H, I, J, K, L];
export const Tuple12 = factory(12);

/** An array of 13 fields. */
// oxfmt-ignore
export type Tuple13<A, B, C, D, E, F, G, H, I, J, K, L, M> = [A, B, C, D, E, F, G, H, I, J, K, L, M];
export const Tuple13 = factory(13);

/** An array of 14 fields. */
// oxfmt-ignore
export type Tuple14<A, B, C, D, E, F, G, H, I, J, K, L, M, N> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N];
export const Tuple14 = factory(14);

/** An array of 15 fields. */
// oxfmt-ignore
export type Tuple15<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O];
export const Tuple15 = factory(15);

/** An array of 16 fields. */
// oxfmt-ignore
export type Tuple16<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P];
export const Tuple16 = factory(16);

/** An array of 17 fields. */
// oxfmt-ignore
export type Tuple17<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q];
export const Tuple17 = factory(17);

/** An array of 18 fields. */
// oxfmt-ignore
export type Tuple18<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R];
export const Tuple18 = factory(18);

/** An array of 19 fields. */
// oxfmt-ignore
export type Tuple19<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S];
export const Tuple19 = factory(19);

/** An array of 20 fields. */
// oxfmt-ignore
export type Tuple20<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T];
export const Tuple20 = factory(20);

/** An array of 21 fields. */
// oxfmt-ignore
export type Tuple21<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U];
export const Tuple21 = factory(21);

/** An array of 22 fields. */
// oxfmt-ignore
export type Tuple22<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V];
export const Tuple22 = factory(22);

/** An array of 23 fields. */
// oxfmt-ignore
export type Tuple23<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W];
export const Tuple23 = factory(23);

/** An array of 24 fields. */
// oxfmt-ignore
export type Tuple24<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W, X> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W, X];
export const Tuple24 = factory(24);

/** An array of 25 fields. */
// oxfmt-ignore
export type Tuple25<A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W, X, Y> = [A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W, X, Y];
export const Tuple25 = factory(25);
