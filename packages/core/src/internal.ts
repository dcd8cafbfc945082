// What the packages of this repository share beyond `polykv/backend`. None of it is public.

export { invalid } from "./data/errors.js";
