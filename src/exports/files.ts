export { WriteMode } from "../connectors/file/plain-sink.js";
export type { TextFileOptions } from "../connectors/file/text-file.js";
export type { BadRecord, BadRecordPolicy } from "../connectors/formats/bad-records.js";
export {
  ByteArraySchema,
  type DeserializationSchema,
  type SerializationSchema,
  SimpleStringSchema,
} from "../connectors/formats/schemas.js";
