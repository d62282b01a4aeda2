export const FileOptions = {};
