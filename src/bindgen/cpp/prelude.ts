import { traitBits } from "../../headers/cpp-traits.js";
import { ownPrefix } from "../../headers/input.js";
import { exceptionSlots, firstExceptionCode, supportFunctions } from "../runtime/shim-protocol.js";

/**
 * What follows the header in every C++ shim. It keeps to C++11. A blob is a 64-bit count and then the items: bytes, numbers,
 * words, or strings that are each a blob of bytes, padded to 8.
 */
const helpers = String.raw`
#pragma clang diagnostic ignored "-Wc++11-narrowing"
#include <cerrno>
#include <cstdlib>
#include <cxxabi.h>
#include <dlfcn.h>
#include <exception>
#include <functional>
#include <initializer_list>
#include <memory>
#include <stdexcept>
#include <string>
#include <typeinfo>
#include <unwind.h>
#include <utility>
#include <vector>

#ifndef _Bool
#define _Bool bool
#endif

extern "C" void ${supportFunctions.caught}() noexcept;
extern "C" void ${supportFunctions.unwind}();

namespace tsllvm {
template <class X> using Same = X;
typedef unsigned long long Word;

// For asking clang.
template <class X> X any();
template <class X> struct Tag;
template <class X, int = sizeof(X)> struct Traits {
  static const int value = __is_polymorphic(X) << ${traitBits.polymorphic} | __is_abstract(X) << ${traitBits.abstract} | __is_final(X) << ${traitBits.final} | std::is_destructible<X>::value << ${traitBits.destructible} |
    __is_trivially_destructible(X) << ${traitBits.trivial} | __is_constructible(X) << ${traitBits.defaultable} | __is_constructible(X, const X &) << ${traitBits.copyable} | __is_constructible(bool, X &) << ${traitBits.testable};
};

// What is made for an argument lasts for the call, or is added to a list that JavaScript destroys later.
template <class X> X &lvalue(Same<X> &&value) { return value; }
struct Made { Made *next; void (*destroy)(Made *); };
template <class X> struct Kept { Made made; X value; };
template <class X> X &keep(void *list, Kept<X> *kept) {
  kept->made = {*(Made **)list, [](Made *made) { delete (Kept<X> *)made; }};
  *(Made **)list = &kept->made;
  return kept->value;
}

/** An object for a parameter that takes it by value: copied if it can be, and otherwise moved. */
template <class X> typename std::conditional<std::is_constructible<X, const X &>::value, const X &, X &&>::type passed(void *object) {
  return std::move(*(X *)object);
}

inline void *copy(const void *data, Word size) { return __builtin_memcpy(std::malloc(size + 1), data, size); }
template <class X> void *copied(const X &value) { return copy(&value, sizeof value); }

template <class S> void *fromString(const S &text) {
  Word *blob = (Word *)std::malloc(8 + text.size());
  *blob = text.size();
  __builtin_memcpy(blob + 1, text.data(), text.size());
  return blob;
}
template <class S> S toString(void *blob) { return S((const char *)blob + 8, *(Word *)blob); }

template <class Item, class V> void *fromNumbers(const V &items) {
  Word *blob = (Word *)std::malloc(8 + items.size() * sizeof(Item));
  *blob = items.size();
  Item *at = (Item *)(blob + 1);
  for (Item item : items) *at++ = item;
  return blob;
}
template <class Item, class V> V toNumbers(void *blob) { return V((Item *)((Word *)blob + 1), (Item *)((Word *)blob + 1) + *(Word *)blob); }

template <class V> void *fromStrings(const V &items) {
  Word words = 1;
  for (auto &item : items) words += 1 + (item.size() + 7) / 8;
  Word *blob = (Word *)std::malloc(8 * words), *at = blob + 1;
  *blob = items.size();
  for (auto &item : items) {
    *at = item.size();
    __builtin_memcpy(at + 1, item.data(), item.size());
    at += 1 + (item.size() + 7) / 8;
  }
  return blob;
}
template <class V> V toStrings(void *blob) {
  V items;
  for (Word left = *(Word *)blob, *at = (Word *)blob + 1; left > 0; left--, at += 1 + (*at + 7) / 8) items.emplace_back((const char *)(at + 1), *at);
  return items;
}

template <class X> Word pack(X value) { Word word = 0; __builtin_memcpy(&word, &value, sizeof value); return word; }
template <class X> X unpack(void *blob, Word index) { X value; __builtin_memcpy(&value, (Word *)blob + 1 + index, sizeof value); return value; }
inline void *words(Word count, std::initializer_list<Word> items) {
  Word *blob = (Word *)std::malloc(8 + 8 * items.size()), *at = blob;
  *at++ = count;
  for (Word item : items) *at++ = item;
  return blob;
}
template <class V, class Write> void *fromItems(const V &items, Word width, Write write) {
  Word *blob = (Word *)std::malloc(8 + 8 * width * items.size()), *at = blob + 1;
  *blob = items.size();
  for (auto &&item : items) write(item, at), at += width;
  return blob;
}
template <class V, class Add> V toItems(void *blob, Word width, Add add) {
  V items;
  for (Word index = 0; index < *(Word *)blob; index++) add(items, (void *)((Word *)blob + width * index));
  return items;
}
template <class X> std::initializer_list<X> listOver(const std::vector<X> &items) {
  struct { const X *start; std::size_t size; } parts = {items.data(), items.size()};
  std::initializer_list<X> list;
  __builtin_memcpy((void *)&list, &parts, sizeof list);
  return list;
}

/** An array, for a pointer to its first element. */
template <class X> struct Items : std::vector<X> { operator const X *() const { return this->data(); } };
/** A typed array's own memory, for whatever can be made from a range. */
template <class X> struct Span {
  Word length;
  X *start;
  X *data() const { return start; }
  std::size_t size() const { return length; }
  X *begin() const { return start; }
  X *end() const { return start + length; }
};

template <class X> struct Lent { X held; Lent(typename X::pointer object) : held(object) {} ~Lent() { held.release(); } };

struct Share { const void *address; std::shared_ptr<const void> owner; };
template <class X> void *fromShared(const std::shared_ptr<X> &shared) { return shared ? new Share{shared.get(), shared} : nullptr; }
template <class X> std::shared_ptr<X> toShared(void *pair) { return pair ? std::shared_ptr<X>(((Share **)pair)[1]->owner, *(X **)pair) : nullptr; }

/** A JavaScript function. Its word is set once the last copy has gone. */
struct Script {
  Word callback;
  int id;
  std::shared_ptr<Word> released;
  explicit Script(void *given) : callback(((Word *)given)[0]), id(((Word *)given)[1]),
    released(((Word **)given)[2], [](Word *word) { __atomic_store_n(word, 1, __ATOMIC_RELEASE); }) {}
};
/** JavaScript threw. What it threw waits there, for the call that led to it. */
struct ScriptError {};
/** JavaScript threw where nothing can be unwound, and left nothing to return. */
inline void *present(void *result) { return result ? result : throw std::runtime_error("an override failed"); }

namespace ranges {
using std::begin;
using std::end;
template <class X> auto first(X &range) -> decltype((void)(begin(range) != end(range)), begin(range)) { return begin(range); }
template <class X> auto last(X &range) -> decltype(end(range)) { return end(range); }
}
template <class X> struct Walk {
  typename std::decay<decltype(ranges::first(any<X &>()))>::type at;
  typename std::decay<decltype(ranges::last(any<X &>()))>::type end;
  bool hasStarted;
  explicit Walk(X &range) : at(ranges::first(range)), end(ranges::last(range)), hasStarted(false) {}
  bool step() { if (hasStarted) ++at; hasStarted = true; return bool(at != end); }
  bool holds(const void *element) const { return Word((const char *)element - (const char *)this) < sizeof *this; }
};
}
`;

/** A header may define macros with the short names that templates, ours and the standard library's, give their parameters. */
const shortNames = ["S", "T", "V", "X", "Add", "Item", "Write"];

export const cppPrelude = [
  ...shortNames.map((name) => `#pragma push_macro("${name}")\n#undef ${name}`),
  helpers,
  ...shortNames.map((name) => `#pragma pop_macro("${name}")`),
].join("\n");

/**
 * What the entries call, and what JavaScript does. An exception is left as a blob of two strings, its type and its message, and
 * errno is set below zero to say which.
 */
export const cppSupport = String.raw`
static void *tsllvm_exceptions[${exceptionSlots}];
static unsigned tsllvm_exception_count;

extern "C" __attribute__((noinline)) void ${supportFunctions.caught}() noexcept {
  const char *name = "", *message = "";
  char number[16], *demangled = nullptr;
  if (std::type_info *type = abi::__cxa_current_exception_type()) {
    demangled = abi::__cxa_demangle(type->name(), nullptr, nullptr, nullptr);
    name = demangled ? demangled : type->name();
  }
  try { throw; }
  catch (const tsllvm::ScriptError &) { std::free(demangled); return; }
  catch (const std::exception &error) { message = error.what(); }
  catch (const std::string &text) { message = text.c_str(); }
  catch (const char *text) { message = text; }
  catch (int code) { __builtin_snprintf(number, sizeof number, "%d", code), message = number; }
  catch (...) {}
  struct Text { const char *start; const char *data() const { return start; } std::size_t size() const { return __builtin_strlen(start); } };
  unsigned slot = __atomic_fetch_add(&tsllvm_exception_count, 1, __ATOMIC_RELAXED) % ${exceptionSlots};
  void *blob = tsllvm::fromStrings(std::initializer_list<Text>{{name}, {message}});
  std::free(__atomic_exchange_n(tsllvm_exceptions + slot, blob, __ATOMIC_ACQ_REL));
  std::free(demangled);
  errno = ${firstExceptionCode} - (int)slot;
}

// It throws only if an entry of ours is there to catch it, as none is on a thread of the library's own.
extern "C" void ${supportFunctions.unwind}() {
  bool isCaught = false;
  _Unwind_Backtrace([](_Unwind_Context *frame, void *found) {
    Dl_info place;
    const char *name = dladdr((char *)_Unwind_GetIP(frame) - 1, &place) ? place.dli_sname : nullptr;
    if (!name || __builtin_strncmp(name, "${ownPrefix}", ${ownPrefix.length}) != 0 || name[${ownPrefix.length}] > '9') return _URC_NO_REASON;
    return *(bool *)found = true, _URC_END_OF_STACK;
  }, &isCaught);
  // A second exception, from a destructor, would end the process.
#if __cpp_lib_uncaught_exceptions
  if (isCaught && std::uncaught_exceptions() == 0) throw tsllvm::ScriptError();
#else
  if (isCaught && !std::uncaught_exception()) throw tsllvm::ScriptError();
#endif
}

extern "C" void *${supportFunctions.exception}(int slot) { return __atomic_exchange_n(tsllvm_exceptions + slot, nullptr, __ATOMIC_ACQ_REL); }
extern "C" void ${supportFunctions.unshare}(void *share) { delete (tsllvm::Share *)share; }
extern "C" long ${supportFunctions.holders}(void *share) { return ((tsllvm::Share *)share)->owner.use_count(); }
extern "C" void ${supportFunctions.free}(void *blob) { std::free(blob); }
extern "C" void ${supportFunctions.unmake}(tsllvm::Made *made) {
  for (tsllvm::Made *next; made; made = next) next = made->next, made->destroy(made);
}
`;
