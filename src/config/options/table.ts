export const TableOptions = {};
