/* Which builds of the library this processor can run. Fortran has no way to ask. */
#include <Python.h>

static PyObject *supported(PyObject *self, PyObject *unused) {
#if defined(__x86_64__) && defined(__GNUC__)
  /* These also check that the operating system saves the wide registers. */
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq"))
      return Py_BuildValue("(sss)", "avx512", "avx2", "baseline");
    return Py_BuildValue("(ss)", "avx2", "baseline");
  }
#endif
  return Py_BuildValue("(s)", "baseline");
}

static PyMethodDef methods[] = {
    {"supported", supported, METH_NOARGS, "The instruction sets that run here, best first."},
    {NULL, NULL, 0, NULL}};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "cpu", NULL, 0, methods};

PyMODINIT_FUNC PyInit_cpu(void) { return PyModule_Create(&module); }
