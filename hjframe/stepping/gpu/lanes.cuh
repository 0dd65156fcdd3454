// What `hjframe.kernels` gives a kernel, for vectors of one lane. The type `real` is defined before this.

#define INLINE __device__ __forceinline__
#define INFINITE real(__longlong_as_double(0x7ff0000000000000LL))
#define NOT_A_NUMBER real(__longlong_as_double(0x7ff8000000000000LL))

// A tuple of numbers.
template <int N> struct Reals {
  real items[N];
  INLINE real operator[](int k) const { return items[k]; }
};

template <class A, class I> INLINE auto load(A array, I at) { return array[at]; }
template <class A, class I, class V> INLINE void store(A array, I at, V value) { array[at] = value; }
template <class I> INLINE real fetch(const real* array, const I* index, int at, long long shift) {
  return array[index[at] + shift];
}
INLINE real look_up(const real* array, real place) { return array[int(place)]; }

template <class A, class B> INLINE auto where(bool mask, A a, B b) -> decltype(real(0) + a + b) { return mask ? a : b; }
template <class A, class B> INLINE auto minimum(A a, B b) -> decltype(a + b) { return b < a ? b : a; }
template <class A, class B> INLINE auto maximum(A a, B b) -> decltype(a + b) { return b > a ? b : a; }
template <class A, class B> INLINE auto divide(A a, B b) { return real(1) * a / b; }
template <class B> INLINE real power(real a, B b) { return b == 2 ? a * a : pow(a, real(b)); }

// Python would make a whole number into a real one here, and C++ would round.
template <class T, class V> INLINE void assign(T& variable, V value) { variable = value; }
__device__ void assign(int& variable, real value) = delete;

// `hjframe.kernels.triangular`, not transposed.
template <int N> INLINE void triangular_product(const real* lower, real* x) {
  for (int i = N - 1; i >= 0; i--) {
    real total = 0;
    for (int j = 0; j <= i; j++) total += lower[i * (i + 1) / 2 + j] * x[j];
    x[i] = total;
  }
}

// The stencil of one end, as in `hjframe.boundary.fit`.
struct Stencil {
  Index node;
  const Index* shifts;
  static constexpr int size = FITTED;
};
INLINE real at_node(Stencil stencil, const real* field, int j) { return field[stencil.node + stencil.shifts[j]]; }
