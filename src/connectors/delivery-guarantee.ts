/** What a sink promises across failures. AT_LEAST_ONCE and EXACTLY_ONCE need checkpoints. */
export const DeliveryGuarantee = {
  NONE: "NONE",
  AT_LEAST_ONCE: "AT_LEAST_ONCE",
  EXACTLY_ONCE: "EXACTLY_ONCE",
} as const;
export type DeliveryGuarantee = keyof typeof DeliveryGuarantee;
