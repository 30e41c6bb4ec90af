// Preloaded under the thread sanitizer. Debian's gRPC and Abseil are not built with it, so it would
// miss that they hand work from thread to thread. This tells it that their locks and queues do.
// All count as one lock, so a race shows only if no gRPC activity orders its two sides.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <grpc/grpc.h>

// Weak, for the programs that run without the sanitizer, such as ctest.
__attribute__((weak)) void __tsan_acquire(void* address);
__attribute__((weak)) void __tsan_release(void* address);

static void Synchronize(void) {
  static int token;
  if (!__tsan_acquire) return;
  __tsan_release(&token);
  __tsan_acquire(&token);
}

#define WRAP(result, name, parameters, arguments) \
  result name parameters {                        \
    static result(*real) parameters;              \
    if (!real) real = dlsym(RTLD_NEXT, #name);    \
    Synchronize();                                \
    result value = real arguments;                \
    Synchronize();                                \
    return value;                                 \
  }

// absl::Mutex::Lock and Unlock. They return nothing, so the value is unused.
WRAP(long, _ZN4absl7debian35Mutex4LockEv, (void* mutex), (mutex))
WRAP(long, _ZN4absl7debian35Mutex6UnlockEv, (void* mutex), (mutex))
WRAP(grpc_call_error, grpc_call_start_batch,
     (grpc_call * call, const grpc_op* ops, size_t count, void* tag, void* reserved),
     (call, ops, count, tag, reserved))
WRAP(grpc_event, grpc_completion_queue_next,
     (grpc_completion_queue * queue, gpr_timespec deadline, void* reserved),
     (queue, deadline, reserved))
