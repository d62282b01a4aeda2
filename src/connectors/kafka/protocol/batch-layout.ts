/** Where the fields of a record batch's header begin. Kafka's "message format v2" defines them. */
export const Batch = {
  BASE_OFFSET: 0,
  LENGTH: 8,
  /** `LENGTH` counts the bytes from here on. */
  LEADER_EPOCH: 12,
  MAGIC: 16,
  CRC: 17,
  /** `CRC` covers the bytes from here on. */
  ATTRIBUTES: 21,
  LAST_OFFSET_DELTA: 23,
  BASE_TIMESTAMP: 27,
  MAX_TIMESTAMP: 35,
  PRODUCER_ID: 43,
  PRODUCER_EPOCH: 51,
  BASE_SEQUENCE: 53,
  RECORD_COUNT: 57,
  RECORDS: 61,
} as const;

export const FORMAT_VERSION = 2;

/** Bits of `ATTRIBUTES`. */
export const Attribute = { CODEC: 7, LOG_APPEND_TIME: 8, TRANSACTIONAL: 16, CONTROL: 32 } as const;
