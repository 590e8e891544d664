# A firmware as a user builds it. FINUFO is the unpacked archive, and FATFS has FatFs's source.
cmake_minimum_required(VERSION 3.16)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(firmware C)

add_compile_options(-Os -ffunction-sections -fdata-sections)
add_subdirectory("${FINUFO}" finufo)

math(EXPR text "${ORIGIN} + 0x10000" OUTPUT_FORMAT HEXADECIMAL)
add_executable(firmware main.c "${FATFS}/ff.c" "${FATFS}/ffunicode.c")
target_include_directories(firmware SYSTEM PRIVATE "${FATFS}")
target_link_libraries(firmware finufo_fatfs m)
target_link_options(firmware PRIVATE --specs=rdimon.specs
    "LINKER:--gc-sections,-Map=firmware.map,-z,noexecstack"
    "LINKER:--section-start=.vectors=${ORIGIN},-Ttext-segment=${text},--undefined=vectors")
