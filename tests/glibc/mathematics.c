/* The maths library and number formatting in each rounding mode, with the exceptions raised. */
#include <fenv.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof array / sizeof *array)

static double (*const doubles[])(double) = {sqrt, cbrt, exp, log, sin, tan, atan, sinh, erf, tgamma, rint, round};
static float (*const singles[])(float) = {sqrtf, expf, logf, cosf, rintf, floorf};
static volatile double inputs[] = {0.0, -0.0, 0.1, -2.5, 3.5, 710.0, 1e-310, 1e22, -1e300, INFINITY, NAN};

static void show(double value) {
    printf(" %a/%x", value, fetestexcept(FE_ALL_EXCEPT));
    feclearexcept(FE_ALL_EXCEPT);
}

int main(void) {
    static const int modes[] = {FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD};
    for (size_t mode = 0; mode < COUNT(modes); mode++) {
        fesetround(modes[mode]);
        for (size_t input = 0; input < COUNT(inputs); input++) {
            double x = inputs[input];
            for (size_t which = 0; which < COUNT(doubles); which++) show(doubles[which](x));
            for (size_t which = 0; which < COUNT(singles); which++) show(singles[which](x));
            show(pow(x, 1.7));
            show(fma(x, x, -1));
            show(lrint(x));
            show(sqrtl(x) / 3);
            char text[40];
            snprintf(text, sizeof text, "%.9g", x / 7);
            show(strtod(text, 0));
            printf(" %s\n", text);
        }
    }
    return 0;
}
