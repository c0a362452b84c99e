// Compiles a SPIR-V kernel with Mesa's RADV, which needs no device, and prints its statistics and then its machine code.
// The second argument has a letter for each binding: u for a uniform, and s for storage.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define MUST(call) if ((call) < 0) return fprintf(stderr, "failed: %s\n", #call), 1
#define EXTENSION(name) ((PFN_##name)vkGetDeviceProcAddr(device, #name))

enum { MOST_BINDINGS = 32, MOST_ANSWERS = 32, MOST_BYTES = 1 << 24 };

int main(int count, char **arguments) {
  FILE *file = count == 3 ? fopen(arguments[1], "rb") : NULL;
  if (!file) return fprintf(stderr, "usage: radv KERNEL.spv BINDINGS\n"), 2;
  uint32_t *words = malloc(MOST_BYTES);
  size_t bytes = fread(words, 1, MOST_BYTES, file);

  VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_3};
  VkInstanceCreateInfo instanceInfo = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
  VkInstance instance;
  MUST(vkCreateInstance(&instanceInfo, NULL, &instance));
  uint32_t adapters = 1;
  VkPhysicalDevice adapter;
  MUST(vkEnumeratePhysicalDevices(instance, &adapters, &adapter));
  const char *extension = VK_KHR_PIPELINE_EXECUTABLE_PROPERTIES_EXTENSION_NAME;
  VkDeviceCreateInfo deviceInfo = {
      .sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .enabledExtensionCount = 1, .ppEnabledExtensionNames = &extension};
  VkDevice device;
  MUST(vkCreateDevice(adapter, &deviceInfo, NULL, &device));

  VkDescriptorSetLayoutBinding bindings[MOST_BINDINGS];
  VkDescriptorSetLayoutCreateInfo setInfo = {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .pBindings = bindings};
  for (const char *letter = arguments[2]; *letter && setInfo.bindingCount < MOST_BINDINGS; letter++, setInfo.bindingCount++) {
    bindings[setInfo.bindingCount] = (VkDescriptorSetLayoutBinding){
        .binding = setInfo.bindingCount,
        .descriptorType = *letter == 'u' ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
        .descriptorCount = 1,
        .stageFlags = VK_SHADER_STAGE_COMPUTE_BIT};
  }
  VkDescriptorSetLayout set;
  MUST(vkCreateDescriptorSetLayout(device, &setInfo, NULL, &set));

  VkPipelineLayoutCreateInfo layoutInfo = {.sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &set};
  VkShaderModuleCreateInfo moduleInfo = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = bytes, .pCode = words};
  VkComputePipelineCreateInfo pipelineInfo = {
      .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .flags = VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR | VK_PIPELINE_CREATE_CAPTURE_INTERNAL_REPRESENTATIONS_BIT_KHR,
      .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "dawn_entry_point"}};
  VkPipelineExecutableInfoKHR executable = {.sType = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INFO_KHR};
  MUST(vkCreatePipelineLayout(device, &layoutInfo, NULL, &pipelineInfo.layout));
  MUST(vkCreateShaderModule(device, &moduleInfo, NULL, &pipelineInfo.stage.module));
  MUST(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &pipelineInfo, NULL, &executable.pipeline));

  VkPipelineExecutableStatisticKHR statistics[MOST_ANSWERS] = {0};
  uint32_t answers = MOST_ANSWERS;
  MUST(EXTENSION(vkGetPipelineExecutableStatisticsKHR)(device, &executable, &answers, statistics));
  for (uint32_t k = 0; k < answers; k++) printf("# %s: %llu\n", statistics[k].name, (unsigned long long)statistics[k].value.u64);

  VkPipelineExecutableInternalRepresentationKHR texts[4] = {0};
  for (answers = 0; answers < 4; answers++) texts[answers].pData = calloc(texts[answers].dataSize = MOST_BYTES, 1);
  MUST(EXTENSION(vkGetPipelineExecutableInternalRepresentationsKHR)(device, &executable, &answers, texts));
  for (uint32_t k = 0; k < answers; k++)
    if (strcmp(texts[k].name, "Assembly") == 0) fputs(texts[k].pData, stdout);
  return 0;
}
