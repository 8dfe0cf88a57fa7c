/** It is on in a process that loads a module to pack it. What is compiled there keeps what it was made from. */
export const packing = { isOn: false };
