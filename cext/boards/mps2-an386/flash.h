/* NOR flash, imitated in RAM with its rules: a write can only clear bits, and only an erase sets them. */
#ifndef FLASH_H
#define FLASH_H

#include <stddef.h>

#include "hardware.h"

#define FLASH ((volatile uint8_t *)FLASH_ADDRESS)

static void flash_read(void *context, uint32_t address, uint8_t *bytes, size_t n)
{
    (void)context;
    for (size_t i = 0; i < n; i++)
        bytes[i] = FLASH[address + i];
}

static void flash_program(void *context, uint32_t address, const uint8_t *bytes, size_t n)
{
    (void)context;
    for (size_t i = 0; i < n; i++)
        FLASH[address + i] &= bytes[i];
}

static void flash_erase(void *context, uint32_t address)
{
    (void)context;
    for (uint32_t i = 0; i < FLASH_SECTOR_BYTES / 4; i++)
        ((volatile uint32_t *)(FLASH + address))[i] = UINT32_MAX;
}

#endif
