#include "sr_settings.h"

#define SHOWN_DECIMALS 9
#define MEAN_S 1.0    /* the time constant with which the trigger follows the offset */
#define MEAN_STAS 4.0 /* or this many times the short-term average's, if that is longer */
#define NO_FRACTION 4503599627370496.0 /* 2^52: from here on, doubles are whole */

#define LIMITS(name, least, most) {name, least, most, " must be from " #least " to " #most}

static const struct {
    const char *name;
    double least, most;
    const char *rule;
} limits[SR_SETTINGS] = {
    [SR_GAIN] = LIMITS("gain", 1e-06, 1e+09),
    [SR_ENABLED] = LIMITS("enabled", 0, 1),
    [SR_ON_RATIO] = LIMITS("on_ratio", 1, 1000),
    [SR_OFF_RATIO] = LIMITS("off_ratio", 0.1, 1000),
    [SR_STA_S] = LIMITS("sta_s", 0.0001, 60),
    [SR_LTA_S] = LIMITS("lta_s", 0.1, 600),
};

static int refuse(const double *settings, int which, const char *rule, sr_text *why)
{
    sr_text_string(why, limits[which].name);
    sr_text_string(why, " = ");
    sr_text_number(why, settings[which], SHOWN_DECIMALS);
    sr_text_string(why, rule);
    return 0;
}

int sr_settings_check(const double settings[SR_SETTINGS], sr_text *why)
{
    for (int i = 0; i < SR_SETTINGS; i++)
        if (!(settings[i] >= limits[i].least && settings[i] <= limits[i].most))
            return refuse(settings, i, limits[i].rule, why);
    if (settings[SR_STA_S] >= settings[SR_LTA_S])
        return refuse(settings, SR_STA_S, " must be shorter than lta_s", why);
    if (settings[SR_OFF_RATIO] > settings[SR_ON_RATIO])
        return refuse(settings, SR_OFF_RATIO, " must not exceed on_ratio", why);
    return 1;
}

/* To nearest, with ties to even. */
static int32_t rounded(double value)
{
    const volatile double whole = value + NO_FRACTION;
    return (int32_t)(whole - NO_FRACTION);
}

static int32_t averaging_rate(const sr_profile *profile, double seconds)
{
    const double samples = seconds * profile->rate_hz;
    return rounded((1 << SR_TRIGGER_BITS) / (samples > 1 ? samples : 1));
}

sr_trigger_config sr_settings_trigger(const sr_profile *profile, const double settings[SR_SETTINGS])
{
    const double mean_s = MEAN_STAS * settings[SR_STA_S];
    return (sr_trigger_config){
        .mean_rate = averaging_rate(profile, mean_s > MEAN_S ? mean_s : MEAN_S),
        .sta_rate = averaging_rate(profile, settings[SR_STA_S]),
        .lta_rate = averaging_rate(profile, settings[SR_LTA_S]),
        .on_ratio = rounded(settings[SR_ON_RATIO] * (1 << SR_RATIO_BITS)),
        .off_ratio = rounded(settings[SR_OFF_RATIO] * (1 << SR_RATIO_BITS)),
        .floor = profile->trigger_floor,
        .arm_after = profile->pre_samples,
        .bits = profile->bits,
    };
}

void sr_settings_describe(const sr_profile *profile, const double settings[SR_SETTINGS], sr_text *text)
{
    for (const char *at = profile->description; *at; at++) {
        const unsigned which = (unsigned char)*at - 1u;
        if (which == SR_ENABLED)
            sr_text_string(text, settings[which] != 0 ? "true" : "false");
        else if (which < SR_SETTINGS)
            sr_text_number(text, settings[which], SR_EVERY_DECIMAL);
        else
            sr_text_char(text, *at);
    }
}
