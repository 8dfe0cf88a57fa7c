/**
 * What every C++ shim starts with. A blob is a 64-bit count and then the items; one of strings has each as a blob of
 * bytes, padded to 8. An exception is left as a blob of two strings, its type and its message, and errno is set below zero
 * to say which.
 */
export const cppPrelude = String.raw`
#include <cerrno>
#include <cstdlib>
#include <cxxabi.h>
#include <exception>
#include <memory>
#include <stdexcept>
#include <string>
#include <typeinfo>
#include <utility>
#include <vector>

namespace tsllvm {
template <class X> using T = X;
typedef unsigned long long Word;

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

struct Share { const void *address; std::shared_ptr<const void> owner; };
template <class X> void *fromShared(const std::shared_ptr<X> &shared) { return shared ? new Share{shared.get(), shared} : nullptr; }
template <class X> std::shared_ptr<X> toShared(void *pair) { return pair ? std::shared_ptr<X>(((Share **)pair)[1]->owner, *(X **)pair) : nullptr; }

/** An override in JavaScript threw, and left nothing to return. */
inline void *present(void *result) { return result ? result : throw std::runtime_error("an override failed"); }

static void *exceptions[256];
static unsigned exceptionCount;

[[gnu::noinline]] inline void caught() {
  std::vector<std::string> parts(2);
  if (std::type_info *type = abi::__cxa_current_exception_type()) {
    char *name = abi::__cxa_demangle(type->name(), nullptr, nullptr, nullptr);
    parts[0] = name ? name : type->name();
    std::free(name);
  }
  try { throw; }
  catch (const std::exception &error) { parts[1] = error.what(); }
  catch (const std::string &text) { parts[1] = text; }
  catch (const char *text) { parts[1] = text; }
  catch (int code) { parts[1] = std::to_string(code); }
  catch (...) {}
  unsigned slot = __atomic_fetch_add(&exceptionCount, 1, __ATOMIC_RELAXED) % 256;
  std::free(__atomic_exchange_n(exceptions + slot, fromStrings(parts), __ATOMIC_ACQ_REL));
  errno = -1000 - (int)slot;
}
}

extern "C" void *tsllvm_exception(int slot) { return __atomic_exchange_n(tsllvm::exceptions + slot, nullptr, __ATOMIC_ACQ_REL); }
extern "C" void tsllvm_unshare(void *share) { delete (tsllvm::Share *)share; }
extern "C" void tsllvm_free(void *blob) { std::free(blob); }
`;
