import { type Collector, KeyedProcessFunction, type ValueState, ValueStateDescriptor } from "flink-ts";

export interface Payment {
  account: string;
  time: string;
  cents: number;
}

export interface Alert {
  account: string;
  probe: Payment;
  payment: Payment;
}

const TINY_CENTS = 100;
const LARGE_CENTS = 50_000;
const PATIENCE_MS = 60_000;

type Context = KeyedProcessFunction.Context<string>;

/** Thieves try a card with a tiny payment before they use it. Expects each account's payments in order of time. */
export class FraudDetector extends KeyedProcessFunction<string, Payment, Alert> {
  /** The account's last payment, if it was tiny. Each account sees its own value. */
  private probe!: ValueState<Payment>;

  open() {
    this.probe = this.getRuntimeContext().getState(new ValueStateDescriptor<Payment>("probe"));
  }

  processElement(payment: Payment, ctx: Context, out: Collector<Alert>) {
    const probe = this.probe.value();
    if (probe) {
      // The timer fires only once the watermark gets there, which may be after this payment has come.
      const inTime = Date.parse(payment.time) <= expiryOf(probe);
      if (inTime && payment.cents >= LARGE_CENTS) out.collect({ account: payment.account, probe, payment });
      ctx.timerService().deleteEventTimeTimer(expiryOf(probe));
      this.probe.clear();
    }
    if (payment.cents < TINY_CENTS) {
      this.probe.update(payment);
      ctx.timerService().registerEventTimeTimer(expiryOf(payment));
    }
  }

  /** Nothing followed the tiny payment. Forgetting it keeps the state small. */
  onTimer() {
    this.probe.clear();
  }
}

function expiryOf(probe: Payment): number {
  return Date.parse(probe.time) + PATIENCE_MS;
}
